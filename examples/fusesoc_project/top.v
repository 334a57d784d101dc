// my_encoder comes from the generate section of project.core.
module top;
  wire [31:0] array;

  my_encoder encoder (
      .clk(1'b0), .rst(1'b0),
      .s_axis_tdata(16'hA71), .s_axis_tvalid(1'b1), .s_axis_tready(),
      .m_axis_tdata(array), .m_axis_tvalid(), .m_axis_tready(1'b1));

  initial begin
    #1 if (array !== 32'h11EAAF1) $fatal(1, "wrong array %h", array);
    $display("PASS: 0xA71 encodes to 0x%h", array);
  end
endmodule
