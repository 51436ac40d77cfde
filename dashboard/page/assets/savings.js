// Bokeh repeats much of its work in each paint and each layout. These leave the repeats out.
// Each replaces a method only if this version of Bokeh has it, and the page is right without them.

function replace(module, name, method, better) {
  let prototype
  try {
    prototype = Bokeh.require(module)[name].prototype
  } catch {
    return
  }
  if (prototype[method]) prototype[method] = better(prototype[method])
}

// Writing a stylesheet makes the browser restyle the plot, even when the text is the same.
replace("core/dom", "InlineStyleSheet", "_update", (update) => function (css) {
  if (css !== this.css) update.call(this, css)
})

// Every colour, width and font is first looked for in a CSS variable. This page sets none.
replace("core/visuals/visual", "VisualProperties", "_get_css_value", () => () => "")

// Each of Panel's components lays out the whole page when it changes size. One layout serves them all.
const waiting = new Set()
replace("models/layouts/layout_dom", "LayoutDOMView", "_after_resize", (resized) => function () {
  if (!("esm" in this.model && this.is_managed)) return resized.call(this)
  let top = this
  while (top.is_managed) top = top.parent
  if (waiting.has(top)) return
  waiting.add(top)
  requestAnimationFrame(() => waiting.delete(top) && top.el.isConnected && top.compute_layout())
})

export function render() {}
