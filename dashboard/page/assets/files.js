const CHUNK = 4 * 1024 * 1024
const MOST_LISTED = 20000

// A folder's files, each with its path inside the folder.
async function filesIn(folder, prefix = "", found = []) {
  const reader = folder.createReader()
  while (found.length < MOST_LISTED) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))
    if (!entries.length) break
    for (const entry of entries) {
      if (entry.isDirectory) await filesIn(entry, `${prefix}${entry.name}/`, found)
      else found.push([prefix + entry.name, await new Promise((resolve, reject) => entry.file(resolve, reject))])
    }
  }
  return found
}

const loose = (files) => ["", Array.from(files, (file) => [file.name, file])]

function chosenFolder(files) {
  const parts = Array.from(files, (file) => file.webkitRelativePath.split("/"))
  return [parts[0][0], parts.map((path, at) => [path.slice(1).join("/"), files[at]])]
}

export function render({model}) {
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties)
  const label = make("label", {className: "door"})
  const input = make("input", {type: "file", multiple: true})
  const folderInput = make("input", {type: "file", webkitdirectory: true})
  const folderButton = make("button", {textContent: "folder", ariaLabel: "Open a folder"})
  folderButton.style.cssText = "position: relative; padding: 0"
  const words = make("span")
  const idle = () => words.replaceChildren("Open a file or ", folderButton, ", or drop it here")
  idle()
  label.append(input, words)

  let answer = null
  const ask = (message) => new Promise((resolve) => {
    answer = resolve
    model.send_msg(message)
  })
  // One chunk at a time, and one upload at a time, so that the socket stays free for the sliders.
  const send = async ([name, files]) => {
    let reply = await ask({name, files: files.map(([path, file]) => [path, file.size])})
    const wanted = reply.wanted.map((at) => files[at][1])
    const total = wanted.reduce((sum, file) => sum + file.size, 0)
    let sent = 0
    for (const file of wanted) {
      for (let at = 0; reply.more && at < file.size; at += CHUNK) {
        words.textContent = `Uploading: ${Math.round(100 * sent / total)}%`
        const chunk = await file.slice(at, at + CHUNK).arrayBuffer()
        sent += chunk.byteLength
        reply = await ask({chunk})
      }
    }
    idle()
  }
  let queue = Promise.resolve()
  const upload = (listing) => {
    queue = queue.then(() => listing).then(send).catch(() => {
      words.replaceChildren("That could not be read. Try another file or ", folderButton)
    })
  }
  const download = (name, content) => {
    const text = atob(content)
    const bytes = new Uint8Array(text.length)
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at)
    const href = URL.createObjectURL(new Blob([bytes]))
    make("a", {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  }

  model.on("msg:custom", (message) => message.download ? download(message.download, message.content) : answer?.(message))
  for (const [source, listed] of [[input, loose], [folderInput, chosenFolder]]) {
    source.addEventListener("change", () => {
      if (source.files.length) upload(listed(source.files))
      source.value = ""
    })
  }
  folderButton.addEventListener("click", (event) => {
    event.preventDefault()
    folderInput.click()
  })
  window.addEventListener("dragover", (event) => {
    event.preventDefault()
    label.classList.add("over")
  })
  window.addEventListener("dragleave", () => label.classList.remove("over"))
  window.addEventListener("drop", (event) => {
    event.preventDefault()
    label.classList.remove("over")
    const folder = Array.from(event.dataTransfer.items, (item) => item.webkitGetAsEntry()).find((entry) => entry?.isDirectory)
    if (folder) upload(filesIn(folder).then((files) => [folder.name, files]))
    else if (event.dataTransfer.files.length) upload(loose(event.dataTransfer.files))
  })
  return label
}
