// The Playground as a Panel component, whose parameters are the systems and the settings.
import {Playground} from "./playground.js"

export function render({model}) {
  const names = model.esm_constants.settings
  let isReporting = false, changed = new Set(["systems"])
  const playground = new Playground((changes) => {
    isReporting = true
    Object.assign(model, changes)
    isReporting = false
  })
  const catchUp = () => {
    const valuesOf = (some) => Object.fromEntries([...some].map((name) => [name, model[name]]))
    if (changed.has("systems")) playground.load(JSON.parse(model.systems), valuesOf(names))
    else if (changed.size) playground.set(valuesOf(changed))
    changed = new Set()
  }
  // What Python changes together arrives one by one, and is applied together.
  for (const name of ["systems", ...names]) {
    model.on(name, () => {
      if (isReporting) return
      changed.add(name)
      setTimeout(catchUp)
    })
  }
  model.on("msg:custom", (action) => {
    catchUp()
    if (action === "step") playground.step()
    else playground.restart()
  })
  // A notebook would take the arrow keys and the digits for its own shortcuts.
  playground.root.addEventListener("keydown", (event) => event.stopPropagation())
  catchUp()
  return playground.root
}
