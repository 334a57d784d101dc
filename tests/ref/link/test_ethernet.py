from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, Ether

from gebr_ref.link.ethernet import arp_frame, ping_frame, udp_frame
from inputs.gateway import PEER, US


def test_the_models_frames_are_those_that_scapy_makes():
    link = Ether(src="02:47:c0:a8:01:32", dst="02:aa:bb:cc:dd:ee")
    ip, data = link / IP(src="192.168.1.50", dst="255.255.254.255", id=0, flags="DF"), b"x" * 33
    assert udp_frame(US, PEER, data) == bytes(ip / UDP(sport=6000, dport=7000) / data)
    assert ping_frame(US, PEER, 8, b"\0\1\0\2" + data) == bytes(ip / ICMP(id=1, seq=2) / data)
    arp = ARP(op=2, hwsrc=link.src, psrc="192.168.1.50", hwdst=link.dst, pdst="255.255.254.255")
    assert arp_frame(US, PEER, 2) == bytes(link / arp).ljust(60, b"\0")
