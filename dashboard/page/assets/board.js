const TAKES_KEYS = "input, textarea, select, [role=combobox], [role=listbox], [role=menu], [role=dialog]"

export function render({model, el}) {
  const box = document.createElement("div")
  box.className = "board"
  let shown, current, isPressed
  const show = () => {
    // A click is lost if its button is replaced between the press and the release.
    if (isPressed || shown === model.html) return
    const focused = el.getRootNode().activeElement?.dataset?.action
    box.innerHTML = shown = model.html
    if (focused) box.querySelector(`[data-action="${CSS.escape(focused)}"]`)?.focus({preventScroll: true})
    const marked = box.querySelector("[aria-current]")
    if (marked && marked.dataset.action != current) marked.scrollIntoView({block: "nearest"})
    current = marked?.dataset.action
  }
  const release = () => isPressed && setTimeout(() => { isPressed = false; show() })
  const press = (event) => {
    const action = model.keys[(event.ctrlKey || event.metaKey ? "Control+" : "") + event.key]
    const isTyping = event.composedPath().some((node) => node.matches?.(TAKES_KEYS))
    if (action && !event.altKey && !isTyping && box.offsetWidth) {
      event.preventDefault()
      model.send_msg(action)
    }
  }
  box.addEventListener("pointerdown", () => { isPressed = true })
  box.addEventListener("click", (event) => {
    const action = event.target.closest("[data-action]")?.dataset.action
    if (action) model.send_msg(action)
  })
  const listeners = {pointerup: release, pointercancel: release, keydown: press}
  for (const [name, listener] of Object.entries(listeners)) window.addEventListener(name, listener)
  model.on("remove", () => {
    for (const [name, listener] of Object.entries(listeners)) window.removeEventListener(name, listener)
  })
  model.on("html", show)
  show()
  return box
}
