\ File written by HiGHS .lp file handler
max
 obj: +0.59999999999999998 bin +0.80000000000000004 gen +0.69999999999999996 st -0.29999999999999999 end +0.5 free + [ -1.8 bin * end -1.2 gen * free +0.59999999999999998 st * max +0.59999999999999998 st * free +1.6000000000000001 max * max -0.80000000000000004 end * end  ]/2  +0.10000000000000001
st
 r0: -0.10000000000000001 bin +0.5 gen -0.59999999999999998 st -0.20000000000000001 max -0.29999999999999999 end +0.5 free >= +0
bounds
 bin <= 1
 gen = 1
 st <= 1
 max <= 1
 end <= 1
 free = 1
bin
 bin
 st
 max
 end
gen
 gen
 free
semi
end
