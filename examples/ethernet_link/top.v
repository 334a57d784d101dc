// Both ends of a link. In a real design they are in two FPGAs, with a MAC on each frame port.
module top (
    input  wire        clk, rst,
    input  wire [63:0] packets_in_tdata,
    input  wire [ 7:0] packets_in_tkeep,
    input  wire        packets_in_tlast, packets_in_tvalid,
    output wire        packets_in_tready,
    output wire [63:0] frames_out_tdata,
    output wire [ 7:0] frames_out_tkeep,
    output wire        frames_out_tlast, frames_out_tvalid,
    input  wire        frames_out_tready,
    input  wire [63:0] frames_in_tdata,
    input  wire [ 7:0] frames_in_tkeep,
    input  wire        frames_in_tlast, frames_in_tvalid, frames_in_tuser,
    output wire        frames_in_tready,
    output wire [63:0] packets_out_tdata,
    output wire [ 7:0] packets_out_tkeep,
    output wire        packets_out_tlast, packets_out_tvalid,
    input  wire        packets_out_tready
);
  gebr_sender sender (
      .clk(clk), .rst(rst), .cfg_k(4'd0), .cfg_r(2'd0), .cfg_session(16'd0), .flush(1'b0),
      .s_axis_tdata(packets_in_tdata), .s_axis_tkeep(packets_in_tkeep),
      .s_axis_tlast(packets_in_tlast), .s_axis_tvalid(packets_in_tvalid),
      .s_axis_tready(packets_in_tready), .s_axis_tuser(1'b0),
      .m_axis_tdata(frames_out_tdata), .m_axis_tkeep(frames_out_tkeep),
      .m_axis_tlast(frames_out_tlast), .m_axis_tvalid(frames_out_tvalid),
      .m_axis_tready(frames_out_tready), .m_axis_tuser(),
      .count_packets(), .count_dropped()
  );
  gebr_receiver receiver (
      .clk(clk), .rst(rst), .s_axis_tuser(frames_in_tuser),
      .s_axis_tdata(frames_in_tdata), .s_axis_tkeep(frames_in_tkeep),
      .s_axis_tlast(frames_in_tlast), .s_axis_tvalid(frames_in_tvalid),
      .s_axis_tready(frames_in_tready),
      .m_axis_tdata(packets_out_tdata), .m_axis_tkeep(packets_out_tkeep),
      .m_axis_tlast(packets_out_tlast), .m_axis_tvalid(packets_out_tvalid),
      .m_axis_tready(packets_out_tready),
      .count_received(), .count_rebuilt(), .count_lost(), .count_repeated(), .count_refused(),
      .count_lost_frames(), .count_dropped(), .count_skipped()
  );
endmodule
