// Talking to the service. Addresses are relative, so the page also works behind a proxy's prefix.

const FIELDS = {
  where: "Only these cases", target: "Target", "target-pf": "Target", life: "Design life", "worst-over": "Axes within one ship",
  var: "Quantity", round: "Rounding", year: "Year", age: "Age at the survey", by: "Group by",
};

/** An address under api/. A list repeats its parameter; an empty value is left out. */
export function address(path, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) =>
    [values].flat().filter((value) => value != null && value !== "").map((value) => [name, value]),
  );
  return `api/${path}${pairs.length ? `?${new URLSearchParams(pairs)}` : ""}`;
}

/** The response, or an error that carries the service's message, `status`, `file`, `key` and `reason`. */
export async function request(path, parameters, options = {}) {
  let response;
  try {
    response = await fetch(address(path, parameters), options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error("The service does not answer. Is it still running?");
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ error: `The service answered ${response.status}.` }));
  // The API's errors name a parameter as the command does. On the page it is a field.
  const option = /^--([\w-]+)(.*)/.exec(body.key ?? "");
  const message = option ? `${FIELDS[option[1]] ?? option[1].replaceAll("-", " ")}${option[2]}: ${body.message}` : body.error;
  throw Object.assign(new Error(message), { status: response.status, file: body.file, key: body.key, reason: body.message });
}

export const get = async (path, parameters, signal) => (await request(path, parameters, { signal })).json();

export const post = async (path, parameters, options) =>
  (await request(path, parameters, { method: "POST", ...options })).json();

/** A form of files, from [part, name, content]. */
export function upload(...files) {
  const body = new FormData();
  for (const [part, name, content] of files) body.append(part, content, name);
  return body;
}

/** Call `step` now and then every `milliseconds`, until the signal aborts. */
export async function poll(step, milliseconds, signal) {
  while (!signal.aborted) {
    await step();
    await new Promise((resolve) => setTimeout(resolve, milliseconds));
  }
}

/** Save a download under the name that the service gives it. */
export async function save(path, parameters) {
  const response = await request(path, parameters);
  saveAs(await response.blob(), /filename="(.*)"/.exec(response.headers.get("Content-Disposition"))[1]);
}

export function saveAs(content, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
