// After a broker's restart, kafkajs 2.2 can leave a connection open when its client disconnects. That would hold up the
// exit until the broker closes it ten minutes later, so the commands keep a list of their sockets.
import net from 'node:net';
import tls from 'node:tls';
import type { ISocketFactory } from 'kafkajs';

const KEEP_ALIVE_MS = 60_000;

const open = new Set<net.Socket>();

export const socketFactory: ISocketFactory = ({ host, port, ssl, onConnect }) => {
  const servername = net.isIP(host) ? undefined : host;
  const socket = ssl
    ? tls.connect({ host, port, servername, ...ssl }, onConnect)
    : net.connect({ host, port }, onConnect);
  open.add(socket);
  return socket.setKeepAlive(true, KEEP_ALIVE_MS).once('close', () => open.delete(socket));
};

/** kafkajs stops a connection's timer only when it hears of an error or an end. */
export function closeSockets(): void {
  for (const socket of open) if (!socket.writableEnded) socket.destroy(new Error('The command has ended'));
}
