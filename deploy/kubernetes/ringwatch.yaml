# Set the image and the broker. A Secret named ringwatch may add RINGWATCH_SASL_PASSWORD.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ringwatch
data:
  RINGWATCH_BROKER: kafka:9092
  RINGWATCH_LOG_FORMAT: json
  RINGWATCH_MAX_MEMORY: "1024"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ringwatch
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: ringwatch
  template:
    metadata:
      labels:
        app.kubernetes.io/name: ringwatch
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add RINGWATCH_* variables
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: ringwatch
          image: ringwatch:0.3.0
          envFrom:
            - configMapRef:
                name: ringwatch
            - secretRef:
                name: ringwatch
                optional: true
          ports:
            - name: http
              containerPort: 6066
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 5
            failureThreshold: 8 # Prometheus sees the stall first
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp # Protobuf schemas are compiled there
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: ringwatch
  labels:
    app.kubernetes.io/name: ringwatch
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a worker that is restoring still has metrics
  selector:
    app.kubernetes.io/name: ringwatch
  ports:
    - name: http
      port: 6066
