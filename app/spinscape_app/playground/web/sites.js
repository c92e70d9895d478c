// Two ways to draw spins: a mosaic of many, or discs and bonds for a few.
import {legendKey} from "./drawing.js"

/** Where the sites lie on a surface. `unit` is the pixels between neighbours, and `margin` is in those. */
class Placement {
  constructor(surface, points, spins, margin, largestUnit) {
    const along = (axis) => points.filter((_, at) => at % 2 === axis)
    const [across, down] = [0, 1].map((axis) => along(axis).reduce((most, value) => Math.max(most, value)))
    const unit = Math.min(surface.width / (across + 2 * margin), surface.height / (down + 2 * margin), largestUnit)
    Object.assign(this, {surface, spins, unit, width: unit * (across + 2 * margin), height: unit * (down + 2 * margin)})
    this.xs = along(0).map((x) => surface.width / 2 + unit * (x - across / 2))
    this.ys = along(1).map((y) => surface.height / 2 + unit * (y - down / 2))
  }

  /** The sites that the brush meets between two points, nearest first. */
  along([x0, y0], [x1, y1]) {
    const dx = x1 - x0, dy = y1 - y0, met = []
    this.xs.forEach((x, site) => {
      const y = this.ys[site]
      const part = Math.max(0, Math.min(1, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy) || 0))
      const distance = Math.hypot(x - x0 - part * dx, y - y0 - part * dy)
      if (distance <= this.brush) met.push([distance, site])
    })
    return met.sort((one, other) => one[0] - other[0]).map(([, site]) => site)
  }

  /** The position of the site a brush's width on in a direction, or with none, of the nearest site. */
  next([x0, y0], [dx, dy] = [0, 0]) {
    let best = Infinity, found = [x0, y0]
    this.xs.forEach((x, site) => {
      const y = this.ys[site], ahead = (x - x0) * dx + (y - y0) * dy, aside = (x - x0) * dy - (y - y0) * dx
      const distance = Math.hypot(x - x0, y - y0) + Math.abs(aside)
      if ((dx || dy ? ahead >= this.brush / 2 : true) && distance < best) [best, found] = [distance, [x, y]]
    })
    return found
  }

  /** The colours of -1 and +1. With a gauge, those are products with it. */
  inks(gauge) {
    const {colours} = this.surface
    return gauge ? [colours.differs, colours.agrees] : [colours.down, colours.up]
  }
}

/** Each pixel has the colour of its nearest site, which gives a lattice its squares or hexagons. */
export class Mosaic extends Placement {
  constructor(surface, points, spins) {
    super(surface, points, spins, 0.5, Infinity)
    const {ratio} = surface, [width, height] = [this.width, this.height].map((side) => Math.floor(side * ratio) || 1)
    const share = Math.sqrt((this.width * this.height) / spins.size), reach = ratio * Math.max(0.75 * share, 0.75)
    this.brush = Math.max(0.6 * share, Math.min(surface.width, surface.height) / 20)
    this.corner = [surface.width - this.width, surface.height - this.height].map((gap) => Math.round((gap * ratio) / 2))
    this.image = new ImageData(width, height)
    // The last entry is for the pixels that belong to no site, and stays transparent.
    this.siteColours = new Uint32Array(spins.size + 1)
    this.owners = new Int32Array(width * height).fill(spins.size)
    const nearest = new Float32Array(width * height).fill(reach * reach)
    for (let site = 0; site < spins.size; site++) {
      // Just off the pixels' centres, as one that lay midway between two sites would go to either by rounding.
      const x = this.xs[site] * ratio - this.corner[0] - 0.503, y = this.ys[site] * ratio - this.corner[1] - 0.503
      for (let row = Math.max(0, Math.ceil(y - reach)); row <= Math.min(height - 1, y + reach); row++) {
        for (let column = Math.max(0, Math.ceil(x - reach)); column <= Math.min(width - 1, x + reach); column++) {
          const squared = (column - x) ** 2 + (row - y) ** 2, pixel = row * width + column
          if (squared >= nearest[pixel]) continue
          nearest[pixel] = squared
          this.owners[pixel] = site
        }
      }
    }
  }

  draw(gauge) {
    const {owners, siteColours} = this, {values, pinned} = this.spins
    const shades = Uint32Array.from([1, 0.55].flatMap((light) => this.inks(gauge).map((ink) => pixelOf(ink, light))))
    for (let site = 0; site < values.length; site++) {
      siteColours[site] = shades[2 * pinned[site] + ((values[site] * (gauge ? gauge[site] : 1) + 1) >> 1)]
    }
    const pixels = new Uint32Array(this.image.data.buffer)
    for (let pixel = 0; pixel < pixels.length; pixel++) pixels[pixel] = siteColours[owners[pixel]]
    this.surface.pen.putImageData(this.image, ...this.corner)
  }

  keys(hasPins) {
    return hasPins ? ["darker: pinned"] : []
  }
}

/** "#rrggbb", dimmed, as the four bytes of a pixel. */
function pixelOf(colour, light) {
  const channels = [1, 3, 5].map((at) => light * parseInt(colour.slice(at, at + 2), 16))
  return new Uint32Array(Uint8Array.of(...channels, 255).buffer)[0]
}

const MOST_BONDS = 450
const CORNERS = [[1, -1], [-1, -1], [1, 1], [-1, 1]]

/** A disc for each site, with its arrow or its bit, and the bonds between them. */
export class Discs extends Placement {
  constructor(surface, points, spins) {
    super(surface, points, spins, 0.55, 190)
    this.radius = Math.min(0.29 * this.unit, 38)
    this.brush = Math.max(0.42 * this.unit, this.radius)
    const [starts, neighbours, weights] = spins.couplings
    const strongest = weights.reduce((most, weight) => Math.max(most, Math.abs(weight)), 0)
    const widest = Math.min(5, this.unit / 14) / Math.max(1, weights.length / spins.size / 4)
    this.bonds = []
    for (let site = 0; site < spins.size && weights.length <= 2 * MOST_BONDS; site++) {
      for (let at = starts[site]; at < starts[site + 1]; at++) {
        const other = neighbours[at], weight = weights[at]
        const width = 1 + (widest * Math.abs(weight)) / strongest
        if (site < other && weight) this.bonds.push({site, other, weight, width, path: this.pathOf(site, other)})
      }
    }
    this.corners = spins.system.labels && spins.system.labels.map((_, site) => this.freeCorner(site))
  }

  /** A bond that wraps round a torus is two stubs, and one that would pass under a third site bows round it. */
  pathOf(site, other) {
    const {xs, ys, unit} = this, from = [xs[site], ys[site]], to = [xs[other], ys[other]], path = new Path2D()
    const dx = to[0] - from[0], dy = to[1] - from[1], {periods} = this.spins.system
    path.moveTo(...from)
    if (periods && Math.hypot(dx, dy) > 1.1 * unit) {
      const [[ax, ay], [bx, by]] = periods, turns = [-2, -1, 0, 1, 2]
      const image = (a, b) => [dx + unit * (a * ax + b * bx), dy + unit * (a * ay + b * by)]
      const images = turns.flatMap((a) => turns.map((b) => image(a, b)))
      const [x, y] = images.sort((one, another) => Math.hypot(...one) - Math.hypot(...another))[0]
      path.lineTo(from[0] + x / 2, from[1] + y / 2)
      path.moveTo(...to)
      path.lineTo(to[0] - x / 2, to[1] - y / 2)
    } else {
      const bow = this.along(from, to).length > 2 ? (0.9 * unit) / Math.hypot(dx, dy) : 0
      path.quadraticCurveTo(from[0] + dx / 2 - bow * dy, from[1] + dy / 2 + bow * dx, ...to)
    }
    return path
  }

  draw(gauge) {
    const {surface, radius} = this, {pen, colours} = surface, {values, pinned, system} = this.spins
    for (const {site, other, weight, width, path} of this.bonds) {
      // A pair of bits costs nothing unless both are 1.
      const product = system.binary ? values[site] > 0 && values[other] > 0 : values[site] * values[other]
      const costs = weight * product > 0
      Object.assign(pen, {strokeStyle: costs ? colours.frustrated : `${colours.neutral}99`, lineWidth: width})
      pen.setLineDash(weight > 0 ? [1.2 * width + 2, 0.6 * width + 2] : [])
      pen.stroke(path)
    }
    const inks = this.inks(gauge)
    values.forEach((value, site) => {
      const x = this.xs[site], y = this.ys[site], isPlus = value * (gauge ? gauge[site] : 1) > 0
      const mark = isPlus === Boolean(gauge) ? "#fff" : "#1b2430", tip = 0.58 * radius * value, barb = 0.36 * radius
      surface.dot(x, y, radius, inks[Number(isPlus)])
      if (pinned[site]) surface.dot(x, y, 1.22 * radius, null, colours.neutral, 3)
      if (system.binary) surface.text(value > 0 ? "1" : "0", x, y + 1, "center", mark, `bold ${1.2 * radius}px`)
      else {
        const head = [[x - barb, y - tip + barb * value], [x, y - tip], [x + barb, y - tip + barb * value]]
        for (const points of [head, [[x, y + tip], [x, y - tip]]]) surface.line(points, mark, Math.max(1.2, radius / 7))
      }
      if (!system.labels) return
      const [across, down] = this.corners[site], font = `${Math.max(13, Math.min(20, 0.55 * radius))}px`
      const at = [x + across * 0.62 * radius, y + down * (0.85 * radius + 9)]
      surface.text(system.labels[site], ...at, across > 0 ? "left" : "right", undefined, font)
    })
  }

  /** Of a disc's four corners, the one farthest from its bonds: the place for its name. */
  freeCorner(site) {
    const ends = this.bonds.filter((bond) => [bond.site, bond.other].includes(site)).map((bond) => {
      const end = bond.site + bond.other - site
      return [this.xs[end] - this.xs[site], this.ys[end] - this.ys[site]]
    })
    const nearness = ([x, y]) => Math.max(0, ...ends.map(([dx, dy]) => (x * dx + y * dy) / Math.hypot(dx, dy)))
    return CORNERS.reduce((best, corner) => (nearness(corner) < nearness(best) - 0.05 ? corner : best))
  }

  keys(hasPins) {
    const {system, couplings, terms} = this.spins, has = (sign) => this.bonds.some(({weight}) => sign * weight > 0)
    const [together, apart, costly] = system.binary
      ? ["rewards two 1s", "charges for two 1s", "adds energy"]
      : ["wants alike", "wants opposite", "unsatisfied"]
    return [
      has(-1) && legendKey("var(--neutral)", together, "line"),
      has(1) && legendKey("var(--neutral)", apart, "dashes"),
      (has(1) || (has(-1) && !system.binary)) && legendKey("var(--frustrated)", costly, "line"),
      hasPins && "Ringed: pinned. ",
      couplings[2].length > 2 * MOST_BONDS && "Too many bonds to draw. ",
      terms[2].length > 0 && "Higher-order terms are not drawn.",
    ].filter(Boolean)
  }
}
