// Gathers dropped files and folders, and sends them with a progress bar.

const form = document.querySelector("#upload");
const [input, zone, status, bar] = ["[type=file]", ".drop", ".drop [role=status]", "progress"].map((part) => form.querySelector(part));

function describe() {
  const megabytes = [...input.files].reduce((sum, file) => sum + file.size, 0) / 2 ** 20;
  status.textContent = input.files.length ? `${input.files.length} file${input.files.length > 1 ? "s" : ""}, ${megabytes.toFixed(1)} MB` : "";
}

async function filesUnder(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [await new Promise((resolve, reject) => entry.file(resolve, reject))];
  const [reader, files] = [entry.createReader(), []];
  // A folder is listed in batches, until an empty one.
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const member of batch) files.push(...(await filesUnder(member)));
  }
  return files;
}

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    zone.classList.toggle("over", name === "dragover");
  });
}
document.addEventListener("drop", async (event) => {
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const dropped = await Promise.all(items.map((item) => (item.webkitGetAsEntry() ? filesUnder(item.webkitGetAsEntry()) : [item.getAsFile()])));
  const all = new DataTransfer();
  for (const file of [...input.files, ...dropped.flat()]) all.items.add(file);
  input.files = all.files;
  describe();
});
input.addEventListener("change", describe);

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const [request, button] = [new XMLHttpRequest(), form.querySelector("button")];
  const fail = (text) => {
    [bar.hidden, button.disabled, status.textContent] = [true, false, text];
  };
  [bar.hidden, button.disabled] = [false, true];
  request.upload.onprogress = ({ loaded, total }) => {
    bar.value = loaded / total;
    status.textContent = loaded < total ? `Sending: ${Math.floor((100 * loaded) / total)} %` : "Storing the files";
  };
  request.onerror = () => fail("The upload was cut off, or is too large. Nothing was kept; try again.");
  request.onload = () => {
    if (new URL(request.responseURL).pathname !== location.pathname) return location.assign(request.responseURL);
    const answer = new DOMParser().parseFromString(request.responseText, "text/html");
    const problems = [...answer.querySelectorAll(".notice.error, .errorlist, .narrow p")].map((found) => found.textContent);
    fail(problems.join(" ") || answer.body.textContent.slice(0, 300));
  };
  request.open("POST", location.pathname);
  request.send(new FormData(form));
});
