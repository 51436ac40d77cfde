const KEY = "gpcdl-tab"
const PAUSE_MS = 1000

// It names this browser tab across a reload, and stays out of the link.
function tabKey() {
  const fresh = crypto.getRandomValues(new Uint32Array(4)).join("-")
  try {
    sessionStorage[KEY] ??= fresh
    return sessionStorage[KEY]
  } catch {
    return fresh
  }
}

export function render({model}) {
  const withoutTheme = () => {
    const query = new URLSearchParams(location.search)
    query.delete("theme")
    return `${query}`
  }
  let last = {names: "", time: 0}
  model.on("msg:custom", ({query, replace}) => {
    const wanted = new URLSearchParams(query)
    if (`${wanted}` == withoutTheme()) return
    // One drag of a slider is one step back.
    const old = new URLSearchParams(withoutTheme())
    const names = `${[...new Set([...old.keys(), ...wanted.keys()])].filter((name) => old.get(name) != wanted.get(name))}`
    const goesOn = names == last.names && !names.includes("data") && performance.now() < last.time + PAUSE_MS
    last = {names: replace ? "" : names, time: performance.now()}
    const theme = new URLSearchParams(location.search).get("theme")
    if (theme) wanted.set("theme", theme)
    history[replace || goesOn ? "replaceState" : "pushState"](null, "", `?${wanted}`)
  })
  window.addEventListener("popstate", () => model.send_msg({query: withoutTheme()}))
  model.send_msg({key: tabKey()})
  return document.createElement("span")
}
