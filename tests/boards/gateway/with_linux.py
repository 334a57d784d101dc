"""What the Linux kernel makes of the gateway and the tunnel. It runs in namespaces of its own."""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from gebr_boards.gateway.namespaces import NetworkNamespace

GEBR = f"{sys.executable} -m gebr_cli"


def start(stack, host, line):
    process = host.call(subprocess.Popen, line.split(), stdout=subprocess.PIPE, text=True)
    stack.enter_context(process)
    stack.callback(process.terminate)
    return process


def one_port(stack):
    """A board that sends back what it gets, on a subnet other than its peer's."""
    pc = stack.enter_context(NetworkNamespace())
    options = "--design gateway -k 4 -r 2 --ip 192.168.1.50/24 --peer 10.0.0.1:6000"
    options += " --router 192.168.1.10"
    print(start(stack, pc, f"{GEBR} board program virtual {options} --tap wan").stdout.readline())
    pc.run("ip address add 192.168.1.10/24 dev wan")
    pc.run("ip address add 10.0.0.1/32 dev lo")
    for size in (0, 57, 1472):
        print(pc.run(f"ping -n -c 2 -i 0.2 -w 60 -s {size} 192.168.1.50"))
    print(pc.run("ping -n -c 1 -W 1 -s 1473 192.168.1.50", may_fail=True))
    print(pc.run("ip neighbour"))
    print(pc.run(f"{GEBR} board test ecpix5-85 {options}"))
    tunnel = f"{GEBR} link tunnel -k 4 -r 2 --listen 5000 --bind 10.0.0.1:6000 --jitter 1s --adapt"
    start(stack, pc, f"{tunnel} --peer 192.168.1.50:6000").stdout.readline()
    with pc.call(socket.socket, type=socket.SOCK_DGRAM) as client:
        client.settimeout(60)
        # So many frames with no loss make the tunnel ask for less parity.
        for number in range(110):
            client.sendto(datagram := bytes(number), ("127.0.0.1", 5000))
            assert client.recv(200) == datagram
    print(pc.run(f"{GEBR} board status 192.168.1.50"))


def wireguard(stack):
    """As docs/tunnel.md shows it, with both tunnels on the loopback of one namespace."""
    host, server = (stack.enter_context(NetworkNamespace()) for _ in range(2))
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    host.run("mount -t tmpfs none /run")
    for options in ("--bind 6000 --to 51820", "--listen 51821 --peer 6000"):
        start(stack, host, f"{GEBR} link tunnel -k 10 -r 4 {options}").stdout.readline()
    keys = {name: host.run("wg genkey") for name in ("client", "server")}
    for name, key in keys.items():
        (folder / name).write_text(key)
        start(stack, host, f"wireguard-go -f {name}")
        keys[name] = subprocess.check_output(["wg", "pubkey"], input=key, text=True).strip()
        for _ in range(100):
            time.sleep(0 if Path(f"/run/wireguard/{name}.sock").exists() else 0.1)
    host.run(f"wg set server private-key {folder}/server listen-port 51820")
    host.run(f"wg set server peer {keys['client']} allowed-ips 10.9.0.1")
    host.run(f"wg set client private-key {folder}/client")
    host.run(f"wg set client peer {keys['server']} allowed-ips 10.9.0.2 endpoint 127.0.0.1:51821")
    for where, name, address in ((host, "client", "10.9.0.1"), (server, "server", "10.9.0.2")):
        if where is server:
            host.run(f"ip link set server netns {start(stack, server, 'sleep 60').pid}")
        where.run(f"ip address add {address}/24 dev {name}")
        where.run(f"ip link set {name} up")
    print(host.run("ping -n -c 3 -i 0.2 -w 30 -s 1392 10.9.0.2"))


if __name__ == "__main__":
    with ExitStack() as stack:
        globals()[sys.argv[1]](stack)
