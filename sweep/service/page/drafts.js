// What a screen has been given but not yet run: its text, choices and files. It survives a reload of its tab.

const KEPT_DAYS = 7;
const tab = sessionStorage.getItem("hullsweep tab") ?? `${Date.now()} ${Math.random()}`;
sessionStorage.setItem("hullsweep tab", tab);

const done = (request) =>
  new Promise((resolve, reject) => Object.assign(request, { onsuccess: () => resolve(request.result), onerror: () => reject(request.error) }));

const opening = indexedDB.open("hullsweep");
opening.onupgradeneeded = () => opening.result.createObjectStore("drafts").createIndex("saved", "saved");
const database = done(opening);
const store = async () => (await database).transaction("drafts", "readwrite").objectStore("drafts");

/** A screen's draft, or undefined. A browser that keeps nothing still works, without drafts. */
export const recall = (screen) => store().then((drafts) => done(drafts.get(`${tab} ${screen}`))).catch(() => undefined);

export const remember = (screen, draft) =>
  store().then((drafts) => done(drafts.put({ ...draft, saved: Date.now() }, `${tab} ${screen}`))).catch(() => undefined);

/** A file's content as it is now: a File can no longer be read once it is saved again. */
export const contentOf = async (file) => new Blob([await file.arrayBuffer()]);

store().then(async (drafts) => {
  const old = await done(drafts.index("saved").getAllKeys(IDBKeyRange.upperBound(Date.now() - KEPT_DAYS * 864e5)));
  old.forEach((key) => drafts.delete(key));
}).catch(() => undefined);
