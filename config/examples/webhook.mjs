// A sink that posts each batch to a URL, one record a line.

/** @type {import("tailrace").SinkModule<{ Url: string, Headers?: Record<string, string> }>} */
export default ({ Url, Headers }) => ({
  async send(records, { signal }) {
    const response = await fetch(Url, {
      method: "POST",
      headers: { "content-type": "application/x-ndjson", ...Headers },
      body: `${records.join("\n")}\n`,
      // A redirected POST can turn into a GET, whose success would lose the records.
      redirect: "error",
      signal,
    });
    await response.body?.cancel();
    if (response.ok) return;
    // These blame the body, so the record at fault is found and set aside. Anything else is retried.
    const permanent = [400, 413, 422].includes(response.status);
    throw Object.assign(new Error(`the webhook answered ${response.status}`), { permanent });
  },
});
