"""Traffic control: which way each vehicle goes, and when it may."""
