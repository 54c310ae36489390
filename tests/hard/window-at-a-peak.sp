A comparison that holds only round the crest of a sine
v1 in 0 sin(0 1 1k)
b1 0 o i=v(in)>0.999 ? 1m : 0
c1 o 0 100n
r1 o 0 1g
.tran 1m 10m
.measure tran vo max v(o)
* closed form: vo=1.42364
.end
