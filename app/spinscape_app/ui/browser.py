"""Two things that only the browser can do: save a file and fill the clipboard."""

import param
from panel.custom import JSComponent


class Saver(JSComponent):
    """Invisible. Unlike a download button, it sends bytes that were made on a thread, and keeps no copy of them."""

    _esm = """
    export function render({model}) {
      model.on("msg:custom", ({name, data}) => {
        const link = document.createElement("a")
        link.download = name
        link.href = URL.createObjectURL(new Blob([data]))
        link.click()
        setTimeout(() => URL.revokeObjectURL(link.href), 60000)
      })
    }
    """

    def save(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": data})


class CodeBox(JSComponent):
    """Text in a fixed-width font, under a button that copies it."""

    text = param.String()
    label = param.String("Copy")

    _stylesheets = [  # noqa: RUF012
        """
        :host { display: flex; flex-direction: column; gap: 6px; min-height: 0; min-width: 0; }
        pre { flex: 1; margin: 0; padding: 8px; overflow: auto; border-radius: 6px; background: #8881; font-size: 12px;
          white-space: pre-wrap; overflow-wrap: anywhere; }
        button { align-self: start; padding: 5px 12px; border: 1px solid; border-radius: 8px; background: none;
          color: var(--mui-palette-primary-main, #2b83c6); font: 13px Roboto, sans-serif; cursor: pointer; }
        div { display: contents; }
        """
    ]
    _esm = """
    export function render({model, el}) {
      const [code, button] = ["pre", "button"].map((tag) => el.appendChild(document.createElement(tag)))
      const update = () => {
        code.textContent = model.text
        button.textContent = model.label
      }
      button.onclick = () => {
        // navigator.clipboard is missing on plain HTTP, which is how a class reaches its server.
        const fill = (event) => {
          event.clipboardData.setData("text/plain", model.text)
          event.preventDefault()
        }
        document.addEventListener("copy", fill, {once: true})
        button.textContent = document.execCommand("copy") ? "Copied" : "Select the text to copy it"
        document.removeEventListener("copy", fill)
        setTimeout(update, 2000)
      }
      model.on("text", update)
      update()
    }
    """
