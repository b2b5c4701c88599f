\ dikin LP 1
Maximize
 obj: +3 doors +5 windows
Subject To
 a: +1 doors <= 4
 b: +2 windows <= 12
 c: +3 doors +2 windows <= 18
Bounds
End
