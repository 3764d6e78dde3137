// Loaded before the server and each worker. What full collections leave is what they hold on to.
const READINGS = 5;

Deno.addSignalListener("SIGUSR2", async () => {
  let least = Infinity;
  // Buffers are freed a while after a collection, and some are always in use.
  for (let reading = 0; reading < READINGS; reading++) {
    globalThis.gc();
    const { heapUsed, external } = Deno.memoryUsage();
    least = Math.min(least, heapUsed + external);
    await new Promise((resolve) => setTimeout(resolve, 150));
  }
  console.error(`Live bytes: ${least}`);
});
