// Panel's React widgets write each value that they have drawn back into their model. Sent two values in a row,
// a busy browser then writes the first over the second, and the server takes that for the user's choice.
// So a widget may not write back what the server sent it, until the user has touched the page again.

let sent = new WeakMap()
for (const kind of ["pointerdown", "keydown", "input"]) addEventListener(kind, () => { sent = new WeakMap() }, true)

function guarded(setv) {
  return function (changes, options) {
    const [[name, value] = [], another] = Object.entries(changes)
    if (name && !another && "esm_constants" in this.properties) {
      if (!sent.has(this)) sent.set(this, {})
      const values = sent.get(this)[name] ??= []
      if (options?.sync === false) values.push(value)
      else if (values.includes(value)) return void values.splice(0, values.indexOf(value) + 1)
    }
    return setv.call(this, changes, options)
  }
}

export function render() {
  const {prototype} = Bokeh.require("model").Model
  if (!Object.hasOwn(prototype, "setv")) prototype.setv = guarded(prototype.setv)
}
