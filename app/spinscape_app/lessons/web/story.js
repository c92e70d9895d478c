// The list of lessons, or one step's text. Every word goes into the page as a text node, and so never as markup.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

const button = (text, onclick, more = {}) => element("button", {onclick, ...more}, text)
const paragraphs = (text) => text.split("\n\n").filter(Boolean).map((part) => element("p", {}, part))

function fileButton(send, mostBytes) {
  const input = element("input", {type: "file", hidden: true, ariaLabel: "Lesson file"})
  input.onchange = async () => {
    const [file] = input.files
    input.value = "" // So that the same file can be chosen again, once it is mended.
    const bytes = new Uint8Array(await file.slice(0, mostBytes + 1).arrayBuffer())
    const letters = Array.from(bytes, (byte) => String.fromCharCode(byte))
    send({action: "upload", name: file.name, bytes: btoa(letters.join(""))})
  }
  return [button("Open your own lesson…", () => input.click()), input]
}

function catalogue({lessons, mostBytes}, send) {
  const cards = lessons.map(({key, title, summary, steps}, at) => element(
    "button", {className: "lesson", onclick: () => send({action: "go", lesson: key, step: 1})},
    element("h2", {}, element("span", {className: "number"}, at + 1), title),
    element("p", {}, summary),
    element("small", {}, `${steps} step${steps === 1 ? "" : "s"}`)))
  const tools = [
    ...fileButton(send, mostBytes),
    button("Download an example to edit", () => send({action: "source"})),
    button("Save the offline lessons as a web page", () => send({action: "export"})),
  ]
  return element("div", {className: "catalogue"},
    element("h1", {}, "What is an energy landscape?"),
    element("p", {}, "Each lesson takes five to ten minutes. Make a prediction, try it, then read why."),
    element("div", {className: "cards"}, ...cards),
    element("div", {className: "tools"}, ...tools))
}

function offer(title, send) {
  return element("aside", {className: "offer", ariaLabel: "Welcome"},
    element("span", {}, "New to energy landscapes?"),
    button(`Start the first lesson: ${title}`, () => send({action: "accept"}), {className: "next"}),
    button("Not now", () => send({action: "decline"})))
}

/** The explanation waits, so that the reader can try before being told. */
function prediction({question, choices, answer, explanation}) {
  const outcome = element("div", {className: "outcome", ariaLive: "polite"})
  let chosen = null
  const buttons = choices.map((choice, at) => button(choice, () => {
    chosen = at
    buttons.forEach((one, other) => (one.ariaPressed = other === at))
  }, {ariaPressed: false}))
  const explain = () => {
    buttons.forEach((one, at) => {
      one.disabled = true
      one.className = at === answer ? "right" : at === chosen && answer !== null ? "wrong" : ""
      one.hidden = answer !== null && !one.className
    })
    const verdict = answer !== null && chosen === answer ? [element("b", {}, "As you predicted.")] : []
    outcome.replaceChildren(...verdict, ...paragraphs(explanation))
    outcome.classList.add("told")
    outcome.scrollIntoView({block: "nearest"})
  }
  if (explanation || answer !== null) outcome.append(button("Explain", explain, {className: "explain"}))
  const asked = question ? [element("p", {className: "question"}, question)] : []
  return [...asked, element("div", {className: "choices"}, ...buttons), outcome]
}

function step(content, send) {
  const {words, key, number, titles, before, after, isOffline} = content
  const go = (to) => () => send({action: "go", ...to})
  const options = titles.map((title, at) => element("option", {}, `${at + 1} of ${titles.length}: ${title}`))
  const menu = element("select", {ariaLabel: "Step"}, ...options)
  menu.selectedIndex = number - 1
  menu.onchange = () => go({lesson: key, step: menu.selectedIndex + 1})()
  const link = (text, action, title) => button(text, () => send({action}), {title})
  const next = after.lesson === key ? "Next" : after.lesson ? "Next lesson" : "Finish"
  return element("section", {className: "step", ariaLabel: "Lesson"},
    element("header", {}, button("‹ Lessons", go({lesson: "", step: 1})), element("span", {}, words.lesson)),
    element("progress", {max: titles.length, value: number, ariaLabel: "Progress"}),
    element("div", {className: "words"},
      element("h2", {}, words.title), ...paragraphs(words.text), ...prediction(words)),
    element("nav", {},
      button("Back", go(before), {className: "back"}), menu, button(next, go(after), {className: "next"})),
    element("footer", {},
      link("Reset", "reset", "Set this step up again"),
      ...(content.canExplore ? [link("Explore this problem", "explore", "Open it in the other views")] : []),
      ...(isOffline ? [link("Save as web page", "export", "This lesson as one file that works offline")] : [])))
}

export function render({model, el}) {
  const send = (message) => model.send_msg(message)
  const draw = () => {
    const {content} = model
    const focused = [...el.querySelectorAll("nav > *")].indexOf(el.getRootNode().activeElement)
    if (content.words) el.replaceChildren(step(content, send))
    else if (content.lessons) el.replaceChildren(catalogue(content, send))
    else el.replaceChildren(content.offer ? offer(content.offer, send) : "")
    el.querySelectorAll("nav > *")[focused]?.focus({preventScroll: true})
  }
  // A presenter's remote sends these keys. Forwards, it first shows the explanation.
  const onKey = (event) => {
    const isTyping = ["INPUT", "TEXTAREA", "SELECT"].includes(event.composedPath()[0].tagName)
    const selectors = {PageDown: ".explain, .next", PageUp: ".back"}[event.key]
    const target = selectors && el.querySelector(selectors)
    if (!target?.offsetParent || isTyping || !model.content.takesKeys) return
    event.preventDefault()
    target.click()
  }
  el.classList.add("story")
  addEventListener("keydown", onKey)
  model.on("remove", () => removeEventListener("keydown", onKey))
  model.on("content", () => {
    draw()
    if (model.content.takesKeys) el.querySelector(".step")?.scrollIntoView({block: "start"})
  })
  draw()
}
