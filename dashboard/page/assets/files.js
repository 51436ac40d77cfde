const CHUNK = 4 * 1024 * 1024
const IDLE = "Open a file, or drop it here"

export function render({model}) {
  const label = Object.assign(document.createElement("label"), {className: "door"})
  const input = Object.assign(document.createElement("input"), {type: "file"})
  const words = Object.assign(document.createElement("span"), {textContent: IDLE})
  label.append(input, words)

  let answer = null
  const ask = (message) => new Promise((resolve) => {
    answer = resolve
    model.send_msg(message)
  })
  // One chunk at a time, and one file at a time, so that the socket stays free for the sliders.
  let queue = Promise.resolve()
  const upload = (file) => {
    queue = queue.then(async () => {
      let more = await ask({name: file.name, size: file.size})
      for (let at = 0; more; at += CHUNK) {
        words.textContent = `Uploading: ${Math.round(100 * at / file.size)}%`
        more = await ask({chunk: await file.slice(at, at + CHUNK).arrayBuffer()})
      }
      words.textContent = IDLE
    }).catch(() => { words.textContent = "That could not be read. Is it a folder?" })
  }
  const download = (name, content) => {
    const text = atob(content)
    const bytes = new Uint8Array(text.length)
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at)
    const href = URL.createObjectURL(new Blob([bytes]))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  }

  model.on("msg:custom", (message) => message.download ? download(message.download, message.content) : answer?.(message.more))
  input.addEventListener("change", () => {
    if (input.files.length) upload(input.files[0])
    input.value = ""
  })
  window.addEventListener("dragover", (event) => {
    event.preventDefault()
    label.classList.add("over")
  })
  window.addEventListener("dragleave", () => label.classList.remove("over"))
  window.addEventListener("drop", (event) => {
    event.preventDefault()
    label.classList.remove("over")
    if (event.dataTransfer.files.length) upload(event.dataTransfer.files[0])
  })
  return label
}
