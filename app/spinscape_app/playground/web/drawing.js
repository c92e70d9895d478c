// What the pictures share: elements, canvases, numbers and axes.

/** An element. Strings among its children become text, never markup. */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag)
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value)
    else made.setAttribute(name, value)
  }
  made.append(...children)
  return made
}

export const button = (text, click, attributes = {}) => element("button", {type: "button", click, ...attributes}, text)

/** Change an element's text, without making the browser lay the page out again if it is the same. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text
}

// Making one takes far longer than using it.
const THOUSANDS = new Intl.NumberFormat("en", {maximumFractionDigits: 14})

/** A figure to so many digits, or in full if it is longer, with a true minus sign. */
export function figure(value, digits = 4) {
  const size = Math.abs(value)
  const rounded = Number(value.toPrecision(digits)) + 0
  const isExtreme = size >= 1e12 || (size > 0 && size < 1e-4)
  const plain = size >= 10 ** digits ? Math.round(value) : rounded
  return (isExtreme ? rounded.toExponential() : THOUSANDS.format(plain)).replace(/-/g, "−")
}

/** A legend's entry. The shape is "dot", "line" or "dashes". */
export function legendKey(colour, text, shape = "dot") {
  return element("span", {class: "key"}, element("i", {class: shape, style: `color: ${colour}`}), text)
}

/** A canvas that fills its box, and is drawn on in CSS pixels. Its colours read on a light and on a dark page. */
export class Surface {
  constructor(label, redraw) {
    this.canvas = element("canvas", {role: "img", "aria-label": label})
    this.box = element("div", {class: "surface"}, this.canvas)
    // This keeps the canvas off the graphics card, which is the slower way for pictures that are new in every frame.
    this.pen = this.canvas.getContext("2d", {willReadFrequently: true})
    this.width = this.height = 0
    new ResizeObserver(([{contentRect}]) => {
      this.resize(contentRect)
      redraw()
    }).observe(this.box)
  }

  resize({width, height}) {
    const style = getComputedStyle(this.box), ratio = Math.min(devicePixelRatio, 2)
    Object.assign(this, {width, height, ratio, colours: {}})
    for (const name of ["up", "down", "agrees", "differs", "frustrated", "reference", "neutral", "first", "second"]) {
      this.colours[name] = style.getPropertyValue(`--${name}`).trim()
    }
    this.canvas.width = Math.round(width * ratio)
    this.canvas.height = Math.round(height * ratio)
    this.pen.scale(ratio, ratio)
  }

  /** Wipe it. False if it is not on show, and so is not worth drawing on. */
  clear() {
    this.pen.clearRect(0, 0, this.width, this.height)
    return this.width > 20 && this.height > 20
  }

  /** Where a pointer event lies on it. */
  pointOf(event) {
    const {left, top} = this.canvas.getBoundingClientRect()
    return [event.clientX - left, event.clientY - top]
  }

  /** A line through [x, y] points, broken where y is NaN. */
  line(points, colour, width = 1, dashes = []) {
    const {pen} = this
    let joined = false
    pen.beginPath()
    for (const [x, y] of points) {
      if (joined) pen.lineTo(x, y)
      else pen.moveTo(x, y)
      joined = !Number.isNaN(y)
    }
    this.stroke(colour, width, dashes)
  }

  stroke(colour, width, dashes = []) {
    Object.assign(this.pen, {strokeStyle: colour, lineWidth: width, lineJoin: "bevel"})
    this.pen.setLineDash(dashes)
    this.pen.stroke()
  }

  /** A disc, a ring, or both. */
  dot(x, y, radius, fill, rim, rimWidth = 2) {
    this.pen.beginPath()
    this.pen.arc(x, y, radius, 0, 2 * Math.PI)
    this.pen.fillStyle = fill || "transparent"
    this.pen.fill()
    if (rim) this.stroke(rim, rimWidth)
  }

  text(words, x, y, align = "center", colour = this.colours.neutral, font = "12px") {
    Object.assign(this.pen, {textAlign: align, textBaseline: "middle", fillStyle: colour})
    this.pen.font = `${font} Roboto, Helvetica, Arial, sans-serif`
    this.pen.fillText(words, x, y)
  }

  /** Draw a grid for the ranges [low, high], and return the functions x and y that place a value on it. */
  axes(xRange, yRange, {xName, yLabel = (value) => figure(value, 6)} = {}) {
    const top = 7, bottom = this.height - (xName ? 18 : 7), right = this.width - 12
    const levels = roundValues(...yRange, Math.max(2, (bottom - top) / 34)), labels = levels.map(yLabel)
    const left = Math.max(40, 10 + 6.5 * Math.max(...labels.map((label) => label.length)))
    const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from)
    const x = scale(xRange, left, right), y = scale(yRange, bottom, top)
    levels.forEach((level, at) => {
      this.line([[left, y(level)], [right, y(level)]], "#8883")
      this.text(labels[at], left - 6, y(level), "right")
    })
    for (const tick of xName ? roundValues(...xRange, (right - left) / 64) : []) {
      const label = figure(tick, 6), half = 3.5 * label.length
      if (x(tick) - half > 7.5 * xName.length) this.text(label, Math.min(x(tick), this.width - half), bottom + 12)
    }
    if (xName) this.text(xName, 0, bottom + 12, "left")
    return {x, y, left, right, top, bottom}
  }
}

/** About so many multiples of 1, 2 or 5 times a power of ten, from low to high. */
export function roundValues(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough))
  const step = power * [1, 2, 5, 10].find((multiple) => 1.3 * multiple * power >= rough)
  const first = Math.ceil(low / step - 1e-9), length = Math.floor(high / step + 1e-9) - first + 1
  return Array.from({length: length || 0}, (_, at) => (first + at) * step)
}

/** The range of the values that are not NaN, with a margin. It is never empty, nor narrower than `least`. */
export function rangeOf(values, least = 0) {
  const known = values.filter(Number.isFinite), low = Math.min(...known), high = Math.max(...known)
  const half = Math.max(0.56 * (high - low), least / 2, 1e-9 * Math.abs(low)) || 1
  return [(low + high) / 2 - half, (low + high) / 2 + half]
}
