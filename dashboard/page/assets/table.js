const HINTS = {
  time: "When each sample or spike happened",
  signal: "Samples to fit",
  unit: "Which neuron, electrode or LED each row is from",
  trial: "Which trial each row is in",
  label: "Describes a trial or a unit, such as its condition",
  marker: "Pulses or codes that trials can be aligned to",
  ignored: "Not read",
}

// Everything from the file goes in as textContent, so none of it can become HTML.
export function render({model, el}) {
  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties)
    element.append(...children)
    return element
  }
  const box = make("div", {className: "preview"})
  const menu = (title, role, roles) => {
    const options = roles.map((value) => make("option", {value, title: HINTS[value], selected: value == role}, value))
    const select = make("select", {ariaLabel: `Role of ${title}`, title: HINTS[role], className: role}, ...options)
    select.addEventListener("change", () => model.send_msg([title, select.value]))
    return select
  }
  const show = () => {
    const {columns = [], roles = [], rows = [], caption = ""} = model.table
    const focused = el.getRootNode().activeElement?.ariaLabel ?? el.activeElement?.ariaLabel
    const scrolled = box.firstChild?.scrollLeft ?? 0
    const row = (tag, cells) => make("tr", {}, ...cells.map((cell, at) => make(tag, {className: columns[at][1]}, cell)))
    const head = make("thead", {},
      row("td", columns.map(([title, role]) => menu(title, role, roles))),
      row("th", columns.map(([title]) => title)))
    const table = make("table", {ariaLabel: "Preview of the table"}, head, make("tbody", {}, ...rows.map((cells) => row("td", cells))))
    box.replaceChildren(make("div", {className: "scroller"}, table), make("p", {className: "muted"}, caption))
    box.firstChild.scrollLeft = scrolled
    Array.from(box.querySelectorAll("select")).find((select) => select.ariaLabel == focused)?.focus()
  }
  model.on("table", show)
  show()
  return box
}
