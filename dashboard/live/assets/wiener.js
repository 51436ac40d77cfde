// The prior's PSD, the Wiener gain, and the template that they give. Lengths are in bins.

const GAUSSIAN_NU = 1e4

// A Matérn kernel is a mixture of Gaussian kernels of width ℓ √(g / ν), with g drawn from Gamma(ν).
// Summing that mixture over log g gives every ν with no Bessel function.
function gaussians(lengthscale, nu) {
  if (nu > GAUSSIAN_NU) return [{width: lengthscale, weight: 1}]
  const step = Math.min(0.3, 0.5 / Math.sqrt(nu))
  const white = Math.min(2 * Math.log(0.05 / lengthscale), -12)
  const parts = []
  for (let t = Math.log(1 + 80 / nu + 13 / Math.sqrt(nu)); t > white; t -= step) {
    const weight = Math.exp(nu * (t + 1 - Math.exp(t)))
    if (t < 0 && weight < 1e-300) break
    parts.push({width: lengthscale * Math.exp(t / 2), weight})
  }
  // All that are narrower are white too, and their weights are a geometric series.
  parts.at(-1).weight /= 1 - Math.exp(-nu * step)
  const total = parts.reduce((sum, part) => sum + part.weight, 0)
  return parts.map(({width, weight}) => ({width, weight: weight / total}))
}

export function maternCovariance(length, lengthscale, nu) {
  const covariance = new Float64Array(length)
  for (const {width, weight} of gaussians(lengthscale, nu)) {
    for (let lag = 0; lag < length && lag < 9 * width; lag++) {
      covariance[lag] += weight * Math.exp(-0.5 * (lag / width) ** 2)
    }
  }
  return covariance
}

// The spectrum of the kernel sampled once a bin: a narrow Gaussian's few cosines, or a wide one's few aliases.
export function maternPsd(frequency, lengthscale, nu) {
  const psd = new Float64Array(frequency.length)
  const narrow = [0, 0, 0, 0]
  for (const {width, weight} of gaussians(lengthscale, nu)) {
    if (width < 0.6) {
      narrow.forEach((_, lag) => { narrow[lag] += weight * Math.exp(-0.5 * (lag / width) ** 2) })
      continue
    }
    const peak = weight * Math.sqrt(2 * Math.PI) * width
    const decay = 2 * (Math.PI * width) ** 2
    for (let at = 0; at < psd.length && decay * frequency[at] ** 2 < 700; at++) {
      for (const alias of [-1, 0, 1]) psd[at] += peak * Math.exp(-decay * (frequency[at] + alias) ** 2)
    }
  }
  const cosines = (f) => narrow.reduce((sum, c, lag) => sum + (lag ? 2 : 1) * c * Math.cos(2 * Math.PI * f * lag), 0)
  return psd.map((power, at) => power + cosines(frequency[at]))
}

// Eq. 7.
export function wienerGain(psd, noise) {
  return psd.map((power, at) => power / (power + noise[at]))
}

// The unsmoothed template under the Wiener gain, h = Σ (Σ + N)⁻¹ u, with Σ(k, k′) = w(k) c(k − k′) w(k′).
// N is made likewise, of the noise's spectrum and its size at each lag.
// On a circle, with every lag alike, that is the gain times u's spectrum. A window has ends, so that product
// only preconditions conjugate gradients.
export function smoothed(unsmoothed, covariance, envelope, psd, noise, noiseSizes) {
  const length = unsmoothed.length
  const circle = new Circle(length)
  const priorSpectrum = circle.spectrumOf(covariance)
  const noiseSpectrum = circle.resampled(noise)
  const inverse = circle.resampled(psd).map((power, at) => 1 / (power + noiseSpectrum[at]))
  const prior = (x) => times(envelope, circle.filtered(times(envelope, x), priorSpectrum))
  const system = (x) => plus(prior(x), 1, times(noiseSizes, circle.filtered(times(noiseSizes, x), noiseSpectrum)))
  return prior(solve(system, (x) => circle.filtered(x, inverse), Float64Array.from(unsmoothed)))
}

// Plain loops: these run hundreds of times in a frame, and `map` is several times slower.
function dot(a, b) {
  let sum = 0
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at]
  return sum
}

function times(a, b) {
  const product = new Float64Array(b.length)
  for (let at = 0; at < b.length; at++) product[at] = a[at] * b[at]
  return product
}

function plus(a, factor, b) {
  const sum = new Float64Array(a.length)
  for (let at = 0; at < a.length; at++) sum[at] = a[at] + factor * b[at]
  return sum
}

function solve(system, precondition, target) {
  let solution = new Float64Array(target.length)
  let residual = target
  let direction = precondition(residual)
  let size = dot(residual, direction)
  const small = 1e-9 * dot(target, target)
  for (let turn = 0; turn < 150 && dot(residual, residual) > small; turn++) {
    const image = system(direction)
    const step = size / dot(direction, image)
    solution = plus(solution, step, direction)
    residual = plus(residual, -step, image)
    const preconditioned = precondition(residual)
    const next = dot(residual, preconditioned)
    direction = plus(preconditioned, next / size, direction)
    size = next
  }
  return solution
}

// A power of two of lags, at least twice the window, on which convolutions do not wrap.
class Circle {
  constructor(length) {
    this.size = 2 ** Math.ceil(Math.log2(2 * length))
    const angles = Float64Array.from({length: this.size / 2}, (_, at) => -2 * Math.PI * at / this.size)
    this.cos = angles.map(Math.cos)
    this.sin = angles.map(Math.sin)
    this.real = new Float64Array(this.size)
    this.imaginary = new Float64Array(this.size)
  }

  spectrumOf(covariance) {
    const real = new Float64Array(this.size)
    covariance.forEach((value, lag) => { real[lag] = real[(this.size - lag) % this.size] = value })
    this.transform(real, new Float64Array(this.size))
    return real
  }

  // `spectrum` is given at even steps from 0 to ½ cycle per bin.
  resampled(spectrum) {
    return Float64Array.from({length: this.size}, (_, at) => {
      const place = 2 * Math.min(at, this.size - at) / this.size * (spectrum.length - 1)
      const below = Math.floor(place)
      return spectrum[below] + (place - below) * (spectrum[Math.ceil(place)] - spectrum[below])
    })
  }

  filtered(values, spectrum) {
    const {real, imaginary, size} = this
    real.fill(0).set(values)
    this.transform(real, imaginary.fill(0))
    for (let at = 0; at < size; at++) {
      real[at] *= spectrum[at] / size
      imaginary[at] *= spectrum[at] / size
    }
    // With its two parts swapped, the transform is its own inverse.
    this.transform(imaginary, real)
    return real.slice(0, values.length)
  }

  // The radix-2 fast Fourier transform, in place.
  transform(real, imaginary) {
    const {size, cos, sin} = this
    for (let at = 1, mirror = 0; at < size; at++) {
      let bit = size >> 1
      for (; mirror & bit; bit >>= 1) mirror ^= bit
      mirror ^= bit
      if (at < mirror) {
        const x = real[at], y = imaginary[at]
        real[at] = real[mirror]
        imaginary[at] = imaginary[mirror]
        real[mirror] = x
        imaginary[mirror] = y
      }
    }
    for (let half = 1; half < size; half *= 2) {
      const stride = size / (2 * half)
      for (let start = 0; start < size; start += 2 * half) {
        for (let low = start, turn = 0; low < start + half; low++, turn += stride) {
          const high = low + half
          const x = real[high] * cos[turn] - imaginary[high] * sin[turn]
          const y = real[high] * sin[turn] + imaginary[high] * cos[turn]
          real[high] = real[low] - x
          imaginary[high] = imaginary[low] - y
          real[low] += x
          imaginary[low] += y
        }
      }
    }
  }
}
