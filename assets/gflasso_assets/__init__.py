"""Style sheet, icon, lesson texts and login page of the dashboard."""
