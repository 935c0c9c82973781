# From the project's root: docker build -f deploy/Dockerfile -t ringwatch:0.3.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY engines engines
COPY service service
RUN python -m venv /opt/ringwatch && /opt/ringwatch/bin/pip install --no-cache-dir '.[msk,registry]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/ringwatch /opt/ringwatch
# Kernels are cached by processor model. A generic one lets any host use those compiled here.
# Build with CPU=x86-64-v3 for faster searches, if every host has that.
ARG CPU=generic
ENV PATH=/opt/ringwatch/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/ringwatch/kernels \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    RINGWATCH_HTTP=0.0.0.0:6066
RUN python -c "from ringwatch.detect.warm_up import warm_up; warm_up()" \
    && chmod -R a+rX /opt/ringwatch/kernels
USER 10001:10001
EXPOSE 6066
HEALTHCHECK CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:6066/healthz')"]
ENTRYPOINT ["ringwatch"]
CMD ["serve"]
