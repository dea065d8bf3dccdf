// Keeps the crew's page, so that it opens out of reach too. Nothing from the API is kept here.

const CACHE = "dispatchd-crew";
const PATIENCE_MS = 4000;

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("activate", (event) => event.waitUntil(self.clients.claim()));
self.addEventListener("message", (event) =>
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(event.data))),
);
self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method === "GET" && !request.url.includes("/api/v1/"))
    event.respondWith(freshOrKept(request.url));
});

async function freshOrKept(url) {
  const kept = await caches.match(url);
  try {
    const response = await fetch(url, kept && { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok || !kept ? response : kept;
  } catch {
    return kept ?? Response.error();
  }
}
