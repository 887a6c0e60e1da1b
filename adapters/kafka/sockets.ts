import net from 'node:net';
import tls from 'node:tls';
import type { ISocketFactory } from 'kafkajs';

const KEEP_ALIVE_MS = 60_000;

/**
 * Sockets that do not keep the process alive. When two requests meet a closed connection, as after a broker's restart,
 * kafkajs 2.2 opens two sockets and forgets one, which would hold up the exit until the broker closes it ten minutes
 * later. A client that is connected holds the process by its own timers.
 */
export const socketFactory: ISocketFactory = ({ host, port, ssl, onConnect }) => {
  const servername = net.isIP(host) ? undefined : host;
  const socket = ssl
    ? tls.connect({ host, port, servername, ...ssl }, onConnect)
    : net.connect({ host, port }, onConnect);
  return socket.setKeepAlive(true, KEEP_ALIVE_MS).unref();
};
