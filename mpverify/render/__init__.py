"""Text, HTML, workbooks and plots, with no knowledge of any one job."""
