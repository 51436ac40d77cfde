export function render({model, el}) {
  const box = document.createElement("div")
  // A slider's reading follows the browser's preview, ahead of the server.
  const read = () => {
    const readings = window.gpcdlReadings ?? {}
    box.classList.toggle("previewing", Object.keys(readings).length > 0 && !!box.querySelector(".previewed"))
    for (const reading of box.querySelectorAll("[data-reading]")) {
      const words = readings[reading.dataset.reading] ?? reading.dataset.words
      if (reading.textContent != words) reading.textContent = words
    }
  }
  window.addEventListener("gpcdl-readings", read)
  const show = () => {
    const focused = el.getRootNode().activeElement?.dataset?.action
    box.innerHTML = model.html
    read()
    if (focused) box.querySelector(`[data-action="${CSS.escape(focused)}"]`)?.focus()
  }
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    // A browser lets a page write to the clipboard only during a click.
    if (action == "copy") navigator.clipboard?.writeText(model.clipboard).catch(() => {})
    if (action) model.send_msg(action)
  })
  model.on("html", show)
  show()
  return box
}
