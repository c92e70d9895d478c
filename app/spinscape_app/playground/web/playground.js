// The Playground: one or two systems under the same controls, and the loop that runs and draws them.
import {Board} from "./board.js"
import {Curve, SERIES, Strip} from "./charts.js"
import {ControlPanel, temperatureAt} from "./controls.js"
import {element, figure, setText} from "./drawing.js"
import {RandomStream} from "./spins.js"
import {Tree} from "./tree.js"
import {Walker} from "./walker.js"

const MOST_WORK_MS = 12
const ANNEAL_FROM = 0.8 // Of the slider's length.
const ATTEMPTS_A_STRIDE = 4096

export class Playground {
  /** `report` is called with the settings that the reader, or the end of an anneal, has changed. */
  constructor(report = () => {}) {
    Object.assign(this, {report, settings: {}, walkers: [], pictures: [], frames: 0, isOnScreen: false})
    this.controls = new ControlPanel(this)
    this.charts = {curve: new Curve(this)}
    for (const name of ["energy", "order", "acceptance"]) this.charts[name] = new Strip(this, name)
    this.stage = element("div", {class: "stage"})
    this.clock = element("div", {class: "legend clock"})
    this.side = element("div", {class: "charts"}, ...Object.values(this.charts).map(({card}) => card), this.clock)
    this.middle = element("div", {class: "middle"}, this.stage, this.side)
    this.root = element("div", {class: "playground"}, this.controls.top, this.middle, this.controls.bottom)
    this.root.playground = this
    new IntersectionObserver((changes) => {
      this.isOnScreen = changes[changes.length - 1].isIntersecting
      this.redraw()
    }).observe(this.root)
  }

  /** Start afresh, with systems from Python's `describe` and a value for every one of its `Controls`. */
  load(systems, settings) {
    this.walkers = systems.map((system, at) => new Walker(system, streamOf(settings.seed, at)))
    this.root.hidden = !systems.length
    if (!systems.length) return
    this.hottest = Math.max(...systems.map(({hottest}) => hottest))
    this.pictures = this.walkers.flatMap((walker, at) => [
      new Board(walker, this, systems.length > 1 && `var(--${SERIES[at]})`),
      ...(walker.system.tree && walker.system.tree.minima.length > 1 ? [new Tree(walker, this, SERIES[at])] : []),
    ])
    this.stage.replaceChildren(...this.pictures.map(({card}) => card))
    this.charts.curve.explained = null
    this.controls.markScale()
    this.set(settings)
  }

  /** Change some settings. Null stands for what suits the systems. */
  set(changes) {
    const {settings} = this
    if (!this.walkers.length) return
    for (const [name, value] of Object.entries(changes)) settings[name] = value === null ? this.suited(name) : value
    if ("temperature" in changes && !changes.annealing) settings.annealing = false
    if ("charts" in changes || "tree" in changes) this.arrange()
    if ("tools" in changes) this.controls.offer(settings.tools)
    if ("start" in changes || "seed" in changes) this.restart()
    else if (changes.annealing) this.melt()
    this.controls.update()
    this.touched()
  }

  /** As `set`, for a choice that is made: the last of a drag, not each on the way. */
  choose(changes) {
    this.set(changes)
    const {temperature, annealing} = this.settings, endsAnneal = "temperature" in changes || changes.annealing === false
    this.report(endsAnneal ? {...changes, temperature, annealing} : changes)
  }

  suited(name) {
    const systems = this.walkers.map(({system}) => system), critical = systems.find((system) => system.critical)
    return {
      temperature: critical ? critical.critical : Number((systems[0].hottest / 5).toPrecision(2)),
      speed: systems.every(({tree}) => tree) ? 10 : 120,
      colour: systems.some(({isPlanted}) => isPlanted) ? "agreement" : "spin",
      seed: null,
    }[name]
  }

  arrange() {
    const {charts, tree} = this.settings
    for (const [name, {card}] of Object.entries(this.charts)) card.hidden = !charts.includes(name)
    for (const picture of this.pictures) picture.card.hidden = picture instanceof Tree && !tree
    this.side.hidden = !charts.length
    const shown = this.pictures.filter(({card}) => !card.hidden).length
    this.middle.classList.toggle("wide", shown > 1)
    this.stage.classList.toggle("crowded", shown > 2)
  }

  restart() {
    const {seed, start, annealing} = this.settings
    this.walkers.forEach((walker, at) => {
      walker.spins.random = streamOf(seed, at)
      walker.restart(start)
    })
    if (annealing) this.melt()
    this.touched()
  }

  melt() {
    for (const walker of this.walkers) {
      walker.spins.shuffle()
      walker.visits = []
    }
    this.anneal = {done: 0, sweeps: this.settings.anneal_sweeps}
    this.settings.temperature = temperatureAt(ANNEAL_FROM, this.hottest)
  }

  step() {
    if (!this.walkers.length) return
    this.choose({running: false})
    const isSmall = this.walkers.every(({system}) => system.tree)
    this.advance(isSmall ? 1 / this.walkers[0].system.size : 1)
  }

  /** Run every system for so many sweeps, and measure them. The deadline cuts short all but the first. */
  advance(sweeps, deadline = Infinity) {
    const {settings, walkers} = this, longest = ATTEMPTS_A_STRIDE / Math.max(...walkers.map(({spins}) => spins.size))
    let left = sweeps, hasCooled = false
    while (left > 0 && !hasCooled) {
      let stride = Math.min(left, longest)
      if (settings.annealing) {
        const {anneal} = this
        stride = Math.min(stride, anneal.sweeps / 500, anneal.sweeps - anneal.done)
        anneal.done += stride
        hasCooled = anneal.done >= anneal.sweeps * (1 - 1e-12)
        const position = hasCooled ? 0 : ANNEAL_FROM * (1 - anneal.done / anneal.sweeps)
        settings.temperature = temperatureAt(position, this.hottest)
      }
      for (const walker of walkers) walker.advance(stride, settings.temperature, settings.field)
      left -= stride
      if (sweeps - left >= 1 && performance.now() > deadline) break
    }
    for (const walker of walkers) walker.measure(settings.temperature, settings.field)
    if (hasCooled) {
      for (const walker of walkers) walker.noteAnneal(this.anneal.sweeps)
      this.choose({annealing: false})
    } else if (settings.annealing) this.controls.update()
    this.redraw()
  }

  /** The spins or the settings have been changed by hand. While they run, the next frame measures them anyway. */
  touched() {
    const {running, temperature, field} = this.settings
    for (const walker of this.walkers) if (!running || !walker.samples.length) walker.measure(temperature, field)
    this.redraw()
  }

  /** Ask for a frame. None is asked for off the screen, and a browser gives none to a hidden page. */
  redraw() {
    if (this.isWaiting || !this.isOnScreen || !this.walkers.length) return
    this.isWaiting = true
    requestAnimationFrame((now) => this.frame(now))
  }

  frame(now) {
    const {running, speed} = this.settings
    // After a pause or a stall, the lost time is not made up.
    const seconds = Math.min(now - this.lastFrame, 100) / 1000 || 0
    this.lastFrame = running ? now : NaN
    if (this.walkers.length) {
      if (running) this.advance(speed * seconds, performance.now() + MOST_WORK_MS)
      for (const picture of [...this.pictures, ...Object.values(this.charts)]) picture.draw()
      const sweeps = Math.floor(this.walkers[0].sweeps + 1e-6)
      setText(this.clock, `A sweep is one attempt a spin: ${figure(sweeps, 9)} so far`)
      this.frames++
    }
    this.isWaiting = false
    if (this.settings.running) this.redraw()
  }
}

const streamOf = (seed, system) => new RandomStream(seed === null ? Math.random() * 2 ** 32 : seed + system)
