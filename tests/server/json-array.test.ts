import assert from "node:assert/strict";
import { JsonArray } from "../../server/json-array.ts";

Deno.test("a JSON array is what it was given each time, also while an earlier one is unread", async () => {
  const array = new JsonArray();
  const numbers = (length) => Array.from({ length }, (_, index) => index);
  const lists = [0, 1, 150, 151, 400, 400, 300, 149, 0].map(numbers);
  lists.push(numbers(400), numbers(400).with(299, "é"), numbers(400).slice(1));
  const sent = lists.map((list) => array.bytesOf(list.map((item) => JSON.stringify(item))));
  assert.deepEqual(await Promise.all(sent.map((bytes) => new Response(bytes).json())), lists);
});
