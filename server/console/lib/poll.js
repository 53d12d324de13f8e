// Asking the server again and again, for as long as a view is open.

const PERIOD_MS = 1000;

/**
 * Calls `step` after each pause, until it returns false or the signal fires. A tab that is out of
 * sight asks nothing. It fails if a step does.
 * @param {() => Promise<boolean>} step
 * @param {AbortSignal} signal
 */
export async function poll(step, signal) {
  do {
    await new Promise((resolve) => setTimeout(resolve, PERIOD_MS));
  } while (!signal.aborted && (document.hidden || await step()));
}
