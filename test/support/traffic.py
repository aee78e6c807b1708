"""Ordinary programs that know nothing of wsn_admm, to run on the hosts of a namespace mesh.

serve              prints each UDP datagram's text with the time, and echoes TCP
udp ADDRESS NAME COUNT PERIOD_S
tcp ADDRESS BYTES  prints how many came back unchanged
"""

import os
import socket
import sys
import threading
import time

PORT, PAYLOAD_BYTES = 5683, 50


def serve():
    def echo(connection):
        with connection:
            while data := connection.recv(65536):
                connection.sendall(data)

    def accept():
        stream = socket.create_server(("::", PORT), family=socket.AF_INET6, dualstack_ipv6=True)
        while True:
            threading.Thread(target=echo, args=stream.accept()[:1], daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    datagrams = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    datagrams.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
    datagrams.bind(("::", PORT))
    print("serving", file=sys.stderr, flush=True)
    while True:
        print(datagrams.recv(2048).decode().strip(), time.time(), flush=True)


def udp(address, name, count, period_s):
    sender = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM)
    began = time.monotonic()
    for number in range(int(count)):
        time.sleep(max(began + number * float(period_s) - time.monotonic(), 0))
        try:
            sender.sendto(f"{name} {number}".ljust(PAYLOAD_BYTES).encode(), (address, PORT))
        except OSError as error:
            print(error, file=sys.stderr)


def tcp(address, size):
    sent, back = os.urandom(int(size)), b""
    with socket.create_connection((address, PORT), timeout=30) as connection:
        threading.Thread(target=connection.sendall, args=[sent], daemon=True).start()
        while len(back) < len(sent) and (data := connection.recv(65536)):
            back += data
    print(len(back) if back == sent else 0)


if __name__ == "__main__":
    {"serve": serve, "udp": udp, "tcp": tcp}[sys.argv[1]](*sys.argv[2:])
