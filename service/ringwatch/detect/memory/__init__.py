"""What a market remembers: its reviews, their ids, and how far its time has got."""
