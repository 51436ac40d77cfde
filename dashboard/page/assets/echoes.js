// Panel's React widgets write each value that they have drawn back into their model. Sent two values in a row,
// a busy browser then writes the first over the second, and the server takes that for the user's choice.
// So a widget may not write back what the server sent it, until the browser has caught up.

const LONGEST_LAG = 1000

const sent = new WeakMap()

// React has drawn all that it was given once the browser is idle. Safari does not say when that is.
function whenCaughtUp(action) {
  if (window.requestIdleCallback) requestIdleCallback(action, {timeout: LONGEST_LAG})
  else setTimeout(action, LONGEST_LAG / 3)
}

function guarded(setv) {
  return function (changes, options) {
    const [[name, value] = [], another] = Object.entries(changes)
    if (name && !another && "esm_constants" in this.properties) {
      if (!sent.has(this)) sent.set(this, {})
      const awaited = sent.get(this)[name] ??= []
      const forgetUpTo = echo => void awaited.splice(0, awaited.indexOf(echo) + 1)
      if (options?.sync === false) {
        const echo = {value}
        awaited.push(echo)
        whenCaughtUp(() => forgetUpTo(echo))
      } else {
        const echo = awaited.find(one => one.value === value)
        if (echo) return forgetUpTo(echo)
        // The user has chosen, so whatever was sent before has been drawn.
        awaited.length = 0
      }
    }
    return setv.call(this, changes, options)
  }
}

export function render() {
  const {prototype} = Bokeh.require("model").Model
  if (!Object.hasOwn(prototype, "setv")) prototype.setv = guarded(prototype.setv)
}
