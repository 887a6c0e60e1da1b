/** The first signal asks for an orderly end. A second one ends the process. */
export function stopSignal(): AbortSignal {
  const stopper = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopper.abort());
  return stopper.signal;
}
