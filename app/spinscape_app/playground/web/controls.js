// The sliders and buttons. They are the browser's own, so they work by keyboard, by touch and with a screen reader.
import {button, element, figure, roundValues, setText} from "./drawing.js"

// The temperature slider is finer at its cold end, where a glass does everything of interest.
const BEND = 1.5
export const temperatureAt = (position, hottest) => hottest * position ** BEND
const positionOf = (temperature, hottest) => (temperature / hottest) ** (1 / BEND)

const SPEEDS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 250, 500, 1000, 2000, 5000, 10000]
const ANNEALS = [3, 10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000]

/** A slider's scale: its whole `steps`, the value at each, and the nearest step to a value. */
const among = (values) => ({
  steps: values.length - 1,
  valueAt: (step) => values[step],
  stepOf: (value) => values.filter((one, at) => at > 0 && Math.sqrt(one * values[at - 1]) < value).length,
})

export class ControlPanel {
  constructor(playground) {
    const {settings} = playground
    const action = (text, title, click) => button(text, click, {title})
    Object.assign(this, {playground, updates: []})
    const pause = action("", "Stop or start the spins", () => playground.choose({running: !settings.running}))
    const anneal = action("", "Melt the spins, then cool them steadily to zero", () => {
      playground.choose(settings.annealing ? {annealing: false} : {annealing: true, running: true})
    })
    this.updates.push(() => {
      setText(pause, settings.running ? "Pause" : "Play")
      setText(anneal, settings.annealing ? "Hold" : "Anneal")
      anneal.classList.toggle("active", settings.annealing)
    })
    const actions = element("div", {class: "actions"},
      action("Quench", "Cool to zero at once", () => playground.choose({temperature: 0, running: true})),
      anneal,
      pause,
      action("Step", "Pause, and make one sweep; on a small problem, try one flip", () => playground.step()),
      action("Restart", "Unpin every spin and start again", () => playground.restart()))
    const upper = {temperature: this.thermostat(), buttons: actions}

    const strongest = () => Number((playground.hottest / 2.5).toPrecision(1))
    const fields = {
      steps: 80,
      valueAt: (step) => Number(((step / 40 - 1) * strongest()).toPrecision(3)),
      stepOf: (value) => 40 * (value / strongest() + 1),
    }
    const inSweeps = (value) => `${figure(value, 7)} sweeps`
    const lower = {
      field: this.labelled("field", "Field", fields, (value) => figure(value, 3)),
      speed: this.labelled("speed", "Speed", among(SPEEDS), (value) => `${figure(value)} sweeps/s`),
      anneal_sweeps: this.labelled("anneal_sweeps", "Anneal over", among(ANNEALS), inSweeps),
      colour: this.choice("colour", "Colour by", ["spin", "agreement"]),
      brush: this.choice("brush", "Brush", ["flip", "pin up", "pin down", "unpin"]),
    }
    this.top = element("div", {class: "card top"}, ...Object.values(upper))
    this.bottom = element("div", {class: "card bottom"}, ...Object.values(lower))
    this.tools = {...upper, ...lower}
  }

  /** Leave only these controls on show. */
  offer(names) {
    for (const [name, tool] of Object.entries(this.tools)) tool.hidden = !names.includes(name)
    for (const card of [this.top, this.bottom]) card.hidden = [...card.children].every(({hidden}) => hidden)
  }

  /** Show the settings as they are. */
  update() {
    for (const update of this.updates) update()
  }

  slider(name, label, {steps, valueAt, stepOf}, format) {
    const {playground} = this, chosen = () => ({[name]: valueAt(slider.valueAsNumber)})
    const slider = element("input", {
      "type": "range",
      "max": steps,
      "aria-label": label,
      "input": () => playground.set(chosen()),
      "change": () => playground.choose(chosen()),
    })
    this.updates.push(() => {
      slider.value = stepOf(playground.settings[name])
      slider.setAttribute("aria-valuetext", format(playground.settings[name]))
    })
    return slider
  }

  labelled(name, label, scale, format) {
    const value = element("span", {class: "readout"})
    this.updates.push(() => setText(value, format(this.playground.settings[name])))
    const slider = this.slider(name, label, scale, format)
    return element("div", {class: "control"}, element("header", {}, label, value), slider)
  }

  choice(name, label, options) {
    const buttons = options.map((option) => {
      const made = button(option[0].toUpperCase() + option.slice(1), () => this.playground.choose({[name]: option}))
      this.updates.push(() => made.setAttribute("aria-pressed", this.playground.settings[name] === option))
      return made
    })
    const group = element("div", {"class": "choice", "role": "group", "aria-label": label}, ...buttons)
    return element("div", {class: "control fixed"}, element("header", {}, label), group)
  }

  /** The temperature: a slider over its scale, and a box to type in. */
  thermostat() {
    const {playground} = this, {settings} = playground, steps = 200
    const slider = this.slider("temperature", "Temperature", {
      steps,
      valueAt: (step) => Number(temperatureAt(step / steps, playground.hottest).toPrecision(3)),
      stepOf: (value) => steps * positionOf(value, playground.hottest),
    }, figure)
    const typed = element("input", {"type": "number", "min": 0, "step": "any", "aria-label": "Value of T"})
    const show = () => (typed.value = Number(settings.temperature.toPrecision(settings.annealing ? 3 : 4)))
    typed.addEventListener("change", () => {
      const temperature = typed.valueAsNumber
      if (temperature >= 0 && temperature <= 1e300) playground.choose({temperature})
      else show()
    })
    this.updates.push(show)
    this.scale = element("div", {class: "scale"})
    const name = element("div", {class: "name"}, element("b", {}, "Temperature"), typed)
    return element("div", {class: "thermostat"}, name, element("div", {class: "track"}, slider, this.scale))
  }

  /** Put ticks under the temperature slider, and a button at each critical point. */
  markScale() {
    const {playground} = this, {hottest} = playground, place = (temperature) => positionOf(temperature, hottest)
    const at = (temperature) => `left: ${100 * place(temperature)}%`
    const criticals = [...new Set(playground.walkers.map(({system}) => system.critical).filter(Boolean))]
    const marks = criticals.map((temperature) => {
      const title = `The critical temperature of the infinite system: ${figure(temperature)}`
      const text = criticals.length > 1 ? figure(temperature, 3) : `critical ${figure(temperature)}`
      return button(text, () => playground.choose({temperature}), {class: "critical", style: at(temperature), title})
    })
    const ticks = roundValues(0, hottest, 5).map((tick) => element("span", {style: at(tick)}, figure(tick)))
    this.scale.replaceChildren(...ticks, ...marks)
  }
}
