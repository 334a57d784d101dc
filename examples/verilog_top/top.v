// A hand-written top around two generated cores: a stripe is encoded, columns 1 and 4 are dropped,
// and column 1 comes back from the decoder.
module top;
  localparam [5:0] LOST = 6'b010010;
  localparam BLOCK_DATA = 24;  // beats of data in a block: 6 rows of 4 beats

  reg clk = 0, rst = 1;
  always #5 clk = !clk;

  reg [31:0] sent = 0, checked = 0;
  wire plain_valid = !rst && sent < 4 * BLOCK_DATA;
  wire plain_ready, block_valid, block_last, decoder_ready, rebuilt_valid, status_valid;
  wire [31:0] block, rebuilt;
  wire [2:0] column, rebuilt_column;
  wire [7:0] status;

  function [31:0] word(input [31:0] index);
    word = (index + 1) * 32'h9e3779b9;
  endfunction

  disk_encoder encoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(word(sent)), .s_axis_tkeep(4'hf), .s_axis_tlast(1'b0),
      .s_axis_tvalid(plain_valid), .s_axis_tready(plain_ready),
      .m_axis_tdata(block), .m_axis_tlast(block_last), .m_axis_tdest(column),
      .m_axis_tvalid(block_valid), .m_axis_tready(LOST[column] || decoder_ready));

  disk_decoder decoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(block), .s_axis_tlast(block_last), .s_axis_tid(column), .s_axis_tuser(LOST),
      .s_axis_tvalid(block_valid && !LOST[column]), .s_axis_tready(decoder_ready),
      .m_axis_tdata(rebuilt), .m_axis_tlast(), .m_axis_tdest(rebuilt_column),
      .m_axis_tvalid(rebuilt_valid), .m_axis_tready(1'b1),
      .m_stat_tdata(status), .m_stat_tvalid(status_valid), .m_stat_tready(1'b1));

  always @(posedge clk) begin
    if (plain_valid && plain_ready) sent <= sent + 1;
    if (status_valid && status !== 0) $fatal(1, "status %b", status);
    if (rebuilt_valid && rebuilt_column == 1 && checked < BLOCK_DATA) begin
      if (rebuilt !== word(BLOCK_DATA + checked)) $fatal(1, "beat %0d is wrong", checked);
      checked <= checked + 1;
    end
  end

  initial begin
    #20 rst = 0;
    #10000 if (checked != BLOCK_DATA) $fatal(1, "column 1 did not come back");
    $display("PASS: column 1 came back");
    $finish;
  end
endmodule
