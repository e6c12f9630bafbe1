db TEXT
