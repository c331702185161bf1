^XA
^FX A label of 100 x 50 mm at 8 dots per mm, for print_label.lua
^CI28
^PW800
^LL400
^FO40,30^A0N,44,44^FD{{product}}^FS
^FO40,85^GB720,3,3^FS
^FO40,110^A0N,30,30^FDGTIN {{gtin}}^FS
^FO40,150^A0N,30,30^FDSerial {{serial}}^FS
^FX GS1-128: subset C and FNC1 for the GTIN, then subset B for the serial
^FO40,215^BY2^BCN,100,N,N,N^FD>;>801{{gtin}}21>6{{serial}}^FS
^FO40,330^A0N,26,26^FD(01) {{gtin}} (21) {{serial}}^FS
^FX GS1 DataMatrix
^FO600,130^BXN,8,200,,,,_^FD_101{{gtin}}21{{serial}}^FS
^XZ
