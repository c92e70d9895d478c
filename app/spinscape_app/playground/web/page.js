// The exported page: the Playground, and beside it the steps of a story if it has any.
import {button, element} from "./drawing.js"
import {Playground} from "./playground.js"

const content = JSON.parse(document.getElementById("content").textContent)
const live = new Playground()
const story = element("aside", {"class": "card story", "aria-label": "Story"})

const showScene = ({systems, settings}) => live.load(systems.map((at) => content.systems[at]), settings)
const paragraphs = (text) => text.split(/\n\s*\n/).filter((part) => part.trim()).map((part) => element("p", {}, part))
const goToStep = (at) => (location.hash = `step-${at + 1}`)

function setTheme(isDark) {
  document.documentElement.dataset.theme = isDark ? "dark" : "light"
}

/** The question with its choices. The explanation waits, so that the reader can try before being told. */
function prediction({question, choices, answer, explanation}) {
  const outcome = element("div", {"class": "outcome", "aria-live": "polite"})
  let chosen = null
  const buttons = choices.map((choice, at) => button(choice, () => {
    chosen = at
    buttons.forEach((one, other) => one.setAttribute("aria-pressed", other === at))
  }, {"aria-pressed": false}))
  const explain = () => {
    const verdict = answer === null ? "" : chosen === answer ? "As you predicted." : `The answer: ${choices[answer]}`
    outcome.replaceChildren(element("b", {}, verdict), ...paragraphs(explanation))
    outcome.scrollIntoView({block: "nearest"})
  }
  if (explanation || answer !== null) outcome.append(button("Explain", explain))
  return [element("p", {class: "question"}, question), element("div", {class: "choices"}, ...buttons), outcome]
}

function stepMenu(current) {
  const menu = element("select", {"aria-label": "Step", "change": () => goToStep(menu.selectedIndex)})
  let group = menu
  content.steps.forEach(({title, lesson}, at) => {
    if (lesson !== (group.label || "")) group = lesson ? menu.appendChild(element("optgroup", {label: lesson})) : menu
    group.append(element("option", {}, `${at + 1}. ${title}`))
  })
  menu.selectedIndex = current
  return menu
}

/** Show the step that the address names, so that a link opens any. */
function showStep() {
  const {steps} = content, named = Number(location.hash.replace("#step-", "")) - 1
  const at = steps[named] ? named : 0, step = steps[at]
  const focused = [...story.querySelectorAll("nav > *")].indexOf(document.activeElement)
  const move = (text, to) => Object.assign(button(text, () => goToStep(to)), {disabled: !steps[to]})
  const heading = [element("small", {}, step.lesson), element("h2", {}, step.title)]
  const words = element("div", {class: "words"}, ...heading, ...paragraphs(step.text), ...prediction(step))
  const navigation = element("nav", {}, move("Back", at - 1), stepMenu(at), move("Next", at + 1))
  story.replaceChildren(words, navigation)
  if (focused >= 0) navigation.children[focused].focus()
  showScene(step)
}

const theme = new URLSearchParams(location.search).get("theme")
setTheme(theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches)
const toggle = button("Light or dark", () => setTheme(document.documentElement.dataset.theme !== "dark"))
document.body.append(
  element("header", {}, element("h1", {}, content.title), toggle),
  element("main", {}, ...(content.scene ? [] : [story]), element("div", {class: "holder"}, live.root)))
if (content.scene) showScene(content.scene)
else {
  addEventListener("hashchange", showStep)
  showStep()
}
