// Redraws the templates, PSD and gain whenever a slider stands elsewhere than the fit on screen.
// It follows wiener.js in one module. Nothing that it draws is sent to the server.

// Bokeh loads this module anew for each call that comes before the first has ended, and in any order. So what
// it remembers is kept outside it. The sliders write `gpcdlPlaces`.
const places = window.gpcdlPlaces ??= {}
const {previews, fitted, views} = window.gpcdlPreview ??= {
  previews: new WeakSet(), fitted: new WeakMap(), views: new WeakMap(),
}

const rows = ({data}) => Object.values(data)[0].map((_, at) =>
  Object.fromEntries(Object.entries(data).map(([name, column]) => [name, column[at]])))
const renderer = (figure, name) => figure.renderers.find((one) => one.name == name)

// Draw what `make` gives for the server's curve, or with no `make`, that curve again.
function draw(figure, name, make) {
  const line = renderer(figure, name)
  if (!line) return
  const source = line.data_source
  if (!previews.has(source.data.y)) fitted.set(source, source.data.y)
  const y = make && fitted.get(source).length ? make(fitted.get(source)) : fitted.get(source)
  if (y === source.data.y) return
  if (make) previews.add(y)
  source.data.y = y
  repaint(line)
}

// Bokeh has a second canvas, for overlays. A line that lies on it is painted without the other curves,
// and without the axes, which cost the most to measure and draw.
async function repaint(line) {
  const view = views.get(line) ?? Bokeh.index.find_one(line)
  if (!view) return
  const plot = view.plot_view
  if (!views.has(line)) {
    views.set(line, view)
    Object.defineProperty(view, "needs_clip", {value: true})
    line.setv({level: "overlay"}, {sync: false})
    plot.request_repaint()
  }
  await view.set_data()
  // The server sets the ranges, so new values cannot move them.
  plot.invalidate_dataranges = false
  plot.invalidate_painters(view)
  plot.paint()
}

function curvesFor(row, moved) {
  const {lengthscale, variance, nu} = {...row, ...moved}
  const isMatern = !row.covariance.length
  const shape = isMatern ? maternPsd(row.frequency, lengthscale, nu) : row.psd_shape
  const psd = Float64Array.from(shape, (power) => variance * power)
  const correlation = isMatern ? maternCovariance(row.unsmoothed.length, lengthscale, nu) : row.covariance
  const covariance = Float64Array.from(correlation, (value) => variance * value)
  const template = smoothed(row.unsmoothed, covariance, row.envelope, psd, row.noise, row.noise_sizes)
  // The amplitudes are free, so the prior changes a template's shape and not its norm.
  const factor = row.norm / (Math.sqrt(dot(template, template)) || 1)
  return {psd, gain: wienerGain(psd, row.noise), template: template.map((value) => shown(factor * value, row))}
}

// From unit norm to the axis's unit, by a table of evenly spaced values.
function shown(value, {table, table_step: step}) {
  const place = value / step + (table.length - 1) / 2
  const below = Math.min(Math.max(Math.floor(place), 0), table.length - 2)
  return table[below] + (place - below) * (table[below + 1] - table[below])
}

function announce(readings) {
  window.gpcdlReadings = readings
  window.dispatchEvent(new Event("gpcdl-readings"))
}

export default function ({basis, stops, templates, psd, gain}) {
  const moved = {}
  const readings = {}
  for (const slider of rows(stops)) {
    const index = Math.round((places[slider.name] - slider.start) / slider.step)
    if (slider.name in places && index != slider.fitted) {
      moved[slider.name] = slider.values[index]
      readings[slider.name] = slider.words[index]
    }
  }
  const isPreview = Object.keys(moved).length > 0
  rows(basis).forEach((row, at) => {
    const curves = isPreview && curvesFor(row, moved)
    for (const [figure, kind] of [[templates, "template"], [psd, "psd"], [gain, "gain"]]) {
      draw(figure, `${kind} ${at + 1}`, curves && (() => curves[kind]))
    }
    // Only the fit knows its band.
    renderer(templates, `band ${at + 1}`)?.setv({visible: !isPreview}, {sync: false})
  })
  announce(readings)
}
