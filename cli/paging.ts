/** As JSON, or as `text` with a hint at the next page. */
export function printPage(
  page: { next?: unknown },
  json: boolean | undefined,
  text: () => string,
): void {
  console.log(json ? JSON.stringify(page) : text());
  if (page.next && !json) console.error(`For older ones, add --before ${page.next}`);
}
