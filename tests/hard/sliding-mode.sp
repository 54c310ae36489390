A comparator that charges a capacitor up to its own threshold, and then chatters
b1 0 o i=v(o)<2 ? 1m : 0
c1 o 0 100n
r1 o 0 10k
.ic v(o)=0
.tran 10u 2m uic
.measure tran reach when v(o)=1.9 rise=1
.measure tran held avg v(o) from=1m to=2m
* closed form: reach=2.10721e-4 held=2
.end
