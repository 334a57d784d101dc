// The ECP5's DDR registers and delay cell, as its user guide describes them (FPGA-TN-02035).
module IDDRX1F (input D, SCLK, RST, output reg Q0, Q1);
  reg at_rise, at_fall;
  always @(negedge SCLK) at_fall <= D;
  always @(posedge SCLK) {at_rise, Q0, Q1} <= {D, at_rise, at_fall};
endmodule

module ODDRX1F (input D0, D1, SCLK, RST, output reg Q);
  reg second;
  always @(SCLK) if (SCLK) {Q, second} <= {D0, D1}; else Q <= second;
endmodule

module DELAYG #(parameter DEL_MODE = "", DEL_VALUE = 0) (input A, output reg Z);
  always @(A) Z <= #(DEL_VALUE * 0.025) A;
endmodule
