document.addEventListener("click", async ({ target }) => {
  if (!target.matches(".members button")) return;
  const list = target.closest("div").querySelector("textarea");
  list.select();
  try {
    await navigator.clipboard.writeText(list.value);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Press Ctrl-C";
  }
  setTimeout(() => (target.textContent = "Copy"), 2000);
});
