// Shows HTML that the server has escaped, and saves the files that its download buttons ask for.
export function render({model, el}) {
  const content = document.createElement("div")
  content.className = "el"
  const show = () => { content.innerHTML = model.html }
  model.on("html", show)
  show()
  content.addEventListener("click", ({target}) => {
    const asked = target.dataset.format ?? target.dataset.action
    if (asked) model.send_msg(asked)
  })
  model.on("msg:custom", ({name, data}) => {
    const bytes = Uint8Array.from(atob(data), (character) => character.charCodeAt(0))
    const link = Object.assign(document.createElement("a"), {download: name})
    link.href = URL.createObjectURL(new Blob([bytes]))
    link.click()
    setTimeout(() => URL.revokeObjectURL(link.href), 60000)
  })
  el.append(content)
}
