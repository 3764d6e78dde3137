/** By then Deno has filled its cache, and V8 has collected what the start left. */
const SETTLED_MILLISECONDS = 12_000;

/**
 * With nothing in its cache, Deno parses the whole program before it runs it, and glibc keeps the
 * 70 MB that this took. A packaged service has no cache, so there it is every start.
 */
export function returnLoadingMemorySoon(): void {
  setTimeout(trimHeap, SETTLED_MILLISECONDS);
}

function trimHeap(): void {
  try {
    const libc = Deno.dlopen("libc.so.6", {
      malloc_trim: { parameters: ["usize"], result: "i32" },
    });
    libc.symbols.malloc_trim(0n);
    libc.close();
  } catch {
    // Other systems have no glibc.
  }
}
